"""What the fit keeps low: gates, depth, a device's error, or the cost of cutting."""
