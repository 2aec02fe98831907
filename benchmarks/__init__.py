"""Speed and memory, measured beside R where R has the function."""
