"""What other tools need for the bare exposure sum. Each runs as a script of its own."""
