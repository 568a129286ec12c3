"""The flight firmware: one loop for the board, software-in-the-loop and the simulator."""
