"""The compliance report and the notice to clients, each as one self-contained HTML page."""
