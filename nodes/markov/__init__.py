"""Phase-type times, their fits, arrival processes and quasi-birth-death processes."""
