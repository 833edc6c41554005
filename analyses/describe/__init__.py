"""What does one input look like?"""
