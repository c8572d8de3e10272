"""What all public functions share: checks of arguments, their types, help text and papers."""
