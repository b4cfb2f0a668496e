# Tests that need a scheduler, a second MPI or an emulator.
