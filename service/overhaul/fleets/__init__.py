"""What the service does with stored data, whoever asks for it."""
