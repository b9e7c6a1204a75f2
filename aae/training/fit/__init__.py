"""The classical fit: exact gradients on the native engine, and a search over circuit shapes."""
