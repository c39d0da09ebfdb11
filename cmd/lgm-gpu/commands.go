package main

// commands lists the subcommands in the order of the help.
func commands() []command {
	return []command{
		sampleCommand(),
		resumeCommand(),
		summaryCommand(),
		predictCommand(),
		effectsCommand(),
		looCommand(),
		reportCommand(),
		simulateCommand(),
		calibrateCommand(),
		evalCommand(),
		optimizeCommand(),
		modelsCommand(),
		devicesCommand(),
		benchCommand(),
		versionCommand(),
	}
}
