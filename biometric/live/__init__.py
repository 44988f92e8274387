"""Sources of blocks while a person is being recorded: a folder of exports, or an LSL stream."""
