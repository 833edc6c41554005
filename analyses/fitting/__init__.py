"""How well can a surrogate stand in for the model?"""
