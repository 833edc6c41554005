"""What drives the output?"""
