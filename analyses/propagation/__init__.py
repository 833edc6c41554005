"""How does the output vary?"""
