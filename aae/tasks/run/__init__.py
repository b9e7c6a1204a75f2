"""One run: its folder, its device, its budget and its resumption."""
