"""The comparators that need no training: template subtraction, and the Kalman filter and smoother."""
