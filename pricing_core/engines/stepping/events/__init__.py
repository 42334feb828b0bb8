"""What happens at an instant. A new kind of event is one more small class here."""
