"""What do observed outputs say about the inputs?"""
