"""Links move bytes to and from a board: serial ports and Bluetooth Low Energy."""
