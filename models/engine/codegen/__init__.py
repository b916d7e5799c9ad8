"""Machine code for one model, through LLVM."""
