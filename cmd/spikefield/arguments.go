package main

import (
	"regexp"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/internal/suggest"
)

// arrange puts a command line in the one order that the cli package reads:
// the command, its flags, then its arguments.
func arrange(app *cli.App, args []string) ([]string, error) {
	if len(args) == 0 {
		return nil, nil
	}
	switch args[0] {
	case "version", "-v", "--version":
		return []string{"--version"}, nil
	case "help", "-h", "--help":
		if len(args) == 1 {
			return []string{"--help"}, nil
		}
		args = []string{args[1], "--help"}
	}
	at := 0
	if isFlag(args[0]) {
		at = max(0, slices.IndexFunc(args, func(arg string) bool { return app.Command(arg) != nil }))
	}
	command := app.Command(args[at])
	if command == nil {
		return nil, usageErrorf("%q is no command; %s", args[at], suggest.Hint(args[at], commandNames(app)))
	}
	flags, arguments := []string{command.Name}, []string{"--"}
	for rest := slices.Concat(args[:at], args[at+1:]); len(rest) > 0; {
		arg := rest[0]
		rest = rest[1:]
		name, value, hasValue := strings.Cut(strings.TrimLeft(arg, "-"), "=")
		switch flag := findFlag(command, name); {
		case arg == "--":
			arguments, rest = append(arguments, rest...), nil
		case !isFlag(arg):
			arguments = append(arguments, arg)
		case name == "h" || name == "help":
			return []string{command.Name, "--help"}, nil
		case flag == nil:
			if closest := suggest.Closest("--"+name, flagNames(command)); closest != "" {
				return nil, usageErrorf("%s has no flag %s; did you mean %s?", command.Name, arg, closest)
			}
			return nil, usageErrorf("%s has no flag %s; see spikefield %[1]s --help", command.Name, arg)
		case hasValue:
			flags = append(flags, "--"+name+"="+asDecimal(flag, value))
		case !takesValue(flag):
			flags = append(flags, arg)
		case len(rest) == 0 || strings.HasPrefix(rest[0], "--") && findFlag(command, rest[0][2:]) != nil:
			return nil, usageErrorf("%s needs a value", arg)
		default:
			flags, rest = append(flags, arg, asDecimal(flag, rest[0])), rest[1:]
		}
	}
	return append(flags, arguments...), nil
}

var leadingZeros = regexp.MustCompile(`^([-+]?)0[0_]*(\d)`)

// asDecimal drops the leading zeros of a whole number, which the cli package would take for the mark of an octal one.
func asDecimal(flag cli.Flag, value string) string {
	switch flag.(type) {
	case *cli.IntFlag, *cli.Int64Flag, *cli.UintFlag, *cli.Uint64Flag:
		return leadingZeros.ReplaceAllString(value, "$1$2")
	}
	return value
}

func isFlag(arg string) bool { return len(arg) > 1 && arg[0] == '-' }

func findFlag(command *cli.Command, name string) cli.Flag {
	for _, flag := range command.Flags {
		if slices.Contains(flag.Names(), name) {
			return flag
		}
	}
	return nil
}

func takesValue(flag cli.Flag) bool {
	documented, ok := flag.(cli.DocGenerationFlag)
	return ok && documented.TakesValue()
}

func commandNames(app *cli.App) []string {
	var names []string
	for _, command := range app.VisibleCommands() {
		names = append(names, command.Name)
	}
	return names
}

// flagNames returns the long flags of a command, with their dashes.
func flagNames(command *cli.Command) []string {
	var names []string
	for _, flag := range command.VisibleFlags() {
		for _, name := range flag.Names() {
			if len(name) > 1 {
				names = append(names, "--"+name)
			}
		}
	}
	return names
}

// commandWords returns the command as the user typed it.
func commandWords(c *cli.Context) []string {
	args, _ := c.App.Metadata["args"].([]string)
	return append([]string{c.App.Name}, args...)
}
