"""Which of many columns does a response depend on?"""
