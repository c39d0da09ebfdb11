// Command lgm-gpu fits latent Gaussian models. Run "lgm-gpu --help" for its commands.
package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/lgm-gpu/lgm"
	"github.com/lgm-gpu/lgm/internal/syntax"
)

// The exit codes.
const (
	exitDone        = 0
	exitFailed      = 1
	exitBadInput    = 2
	exitInterrupted = 130
)

// command is one subcommand.
type command struct {
	name string
	// operands shows the arguments that are not flags, and least and most count them.
	operands    string
	least, most int
	summary     string
	example     string
	// define adds the command's flags, and returns what runs once they are parsed.
	define func(flags *pflag.FlagSet) action
}

type action func(ctx context.Context, c *console, operands []string) error

// console is where a command reads and writes. Results go to stdout, all else to stderr.
type console struct {
	stdin  io.Reader
	stdout *bufio.Writer
	stderr io.Writer
}

func (c *console) notes(notes []string) {
	for _, note := range notes {
		fmt.Fprintln(c.stderr, "note:", note)
	}
}

func (c *console) warnings(warnings []string) {
	for _, warning := range warnings {
		fmt.Fprintln(c.stderr, "warning:", warning)
	}
}

// usageError is a fault in the command line, or in a file that it names.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal stops the work in good order. A second one kills the process.
	context.AfterFunc(ctx, stop)
	os.Exit(run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	c := &console{stdin: stdin, stdout: bufio.NewWriter(stdout), stderr: stderr}
	err := dispatch(ctx, c, args)
	err = cmp.Or(err, c.stdout.Flush())
	_, usage := errors.AsType[usageError](err)
	switch {
	case err == nil:
		return exitDone
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		fmt.Fprintln(stderr, "lgm-gpu: interrupted")
		return exitInterrupted
	}
	fmt.Fprintln(stderr, "lgm-gpu:", err)
	if usage || errors.Is(err, lgm.ErrInput) {
		return exitBadInput
	}
	return exitFailed
}

func dispatch(ctx context.Context, c *console, args []string) error {
	switch {
	case len(args) == 0:
		writeOverview(c.stderr)
		return usagef("no command was given")
	case args[0] == "--version":
		args = []string{"version"}
	case slices.Contains([]string{"help", "--help", "-h"}, args[0]):
		if len(args) == 1 {
			writeOverview(c.stdout)
			return nil
		}
		args = []string{args[1], "--help"}
	}
	var names []string
	for _, cmd := range commands() {
		if cmd.name == args[0] {
			return cmd.run(ctx, c, args[1:])
		}
		names = append(names, cmd.name)
	}
	return usagef("there is no command %q (see lgm-gpu --help)%s", args[0], syntax.Suggest(args[0], names))
}

func (cmd command) run(ctx context.Context, c *console, args []string) error {
	flags := pflag.NewFlagSet(cmd.name, pflag.ContinueOnError)
	flags.SortFlags = false
	flags.SetOutput(io.Discard)
	act := cmd.define(flags)
	err := flags.Parse(args)
	switch {
	case errors.Is(err, pflag.ErrHelp):
		fmt.Fprintf(c.stdout, "%s.\n\nUsage:\n  lgm-gpu %s %s\n\nExample:\n  %s\n", cmd.summary, cmd.name, cmd.operands, cmd.example)
		if flags.HasFlags() {
			fmt.Fprintf(c.stdout, "\nFlags:\n%s", flags.FlagUsagesWrapped(100))
		}
		return nil
	case err != nil:
		return usagef("%w (see lgm-gpu %s --help)%s", err, cmd.name, suggestFlag(flags, err))
	case flags.NArg() > cmd.most:
		return usagef("%s does not expect %q; usage: lgm-gpu %[1]s %[3]s", cmd.name, flags.Arg(cmd.most), cmd.operands)
	case flags.NArg() < cmd.least:
		return usagef("%s lacks an argument; usage: lgm-gpu %[1]s %s", cmd.name, cmd.operands)
	}
	return act(ctx, c, flags.Args())
}

func suggestFlag(flags *pflag.FlagSet, err error) string {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return ""
	}
	var names []string
	flags.VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
	return syntax.Suggest(unknown.GetSpecifiedName(), names)
}

func writeOverview(w io.Writer) {
	fmt.Fprint(w, "lgm-gpu does Bayesian inference in latent Gaussian models.\n\nCommands:\n")
	for _, cmd := range commands() {
		fmt.Fprintf(w, "  %-10s %s\n             $ %s\n", cmd.name, cmd.summary, cmd.example)
	}
	fmt.Fprint(w, "\nRun \"lgm-gpu COMMAND --help\" for its flags.\n")
}
