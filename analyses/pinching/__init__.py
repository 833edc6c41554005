"""What should we measure next?"""
