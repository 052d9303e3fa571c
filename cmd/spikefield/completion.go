package main

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

func completionCommand() *cli.Command {
	return &cli.Command{
		Name:      "completion",
		Usage:     "print a script that completes commands, flags and models in a shell",
		ArgsUsage: "bash|zsh|fish",
		Description: `Load the script from your shell's start-up file. In fish: spikefield completion fish | source

Example:
  eval "$(spikefield completion bash)"`,
		Action: func(c *cli.Context) error {
			script, err := completionScript(c.App, strings.Join(c.Args().Slice(), " "))
			if err == nil {
				_, err = fmt.Fprint(c.App.Writer, script)
			}
			return err
		},
	}
}

// completionScript lists every word in the script itself, so that pressing Tab
// never starts the program.
func completionScript(app *cli.App, shell string) (string, error) {
	switch shell {
	case "bash":
		return bashCompletion(app), nil
	case "zsh":
		return zshCompletion(app), nil
	case "fish":
		return fishCompletion(app), nil
	}
	return "", usageErrorf("completion takes the name of a shell: bash, zsh or fish")
}

var alternatives = regexp.MustCompile(`[a-z-]+(\|[a-z-]+)+`)

// choicesIn returns the words that a piece of help text asks for: a MODEL, or one of grid|exact.
func choicesIn(help string) string {
	if strings.Contains(help, "MODEL") {
		return strings.Join(models.Builtins(), " ")
	}
	return strings.ReplaceAll(alternatives.FindString(help), "|", " ")
}

func argumentChoices(command *cli.Command) string {
	return choicesIn(command.ArgsUsage + command.UsageText)
}

// valueFlag is a flag that takes a value.
type valueFlag struct {
	names   []string // with their dashes
	choices string   // empty if the value is a path or free text
}

func valueFlags(command *cli.Command) []valueFlag {
	var flags []valueFlag
	for _, flag := range command.VisibleFlags() {
		documented, ok := flag.(cli.DocGenerationFlag)
		if !ok || !documented.TakesValue() {
			continue
		}
		_, placeholder, _ := strings.Cut(documented.GetUsage(), "`")
		placeholder, _, _ = strings.Cut(placeholder, "`")
		f := valueFlag{choices: choicesIn(placeholder)}
		for _, name := range flag.Names() {
			f.names = append(f.names, "--"[:min(len(name), 2)]+name)
			if name == "closure" {
				f.choices = strings.Join(theory.Closures(), " ")
			}
		}
		flags = append(flags, f)
	}
	return flags
}

// wordChooser returns shell code for bash and zsh. From $command, $previous and $current, it sets $choices.
func wordChooser(app *cli.App) string {
	var b strings.Builder
	b.WriteString("  case $command in\n")
	fmt.Fprintf(&b, "    '') flags=--version choices=%q ;;\n", strings.Join(commandNames(app), " "))
	for _, command := range app.VisibleCommands() {
		fmt.Fprintf(&b, "    %s)\n      flags=%q\n      case $previous in\n",
			command.Name, strings.Join(flagNames(command), " "))
		for _, f := range valueFlags(command) {
			fmt.Fprintf(&b, "        %s) choices=%q ;;\n", strings.Join(f.names, " | "), f.choices)
		}
		fmt.Fprintf(&b, "        *) choices=%q ;;\n      esac ;;\n", argumentChoices(command))
	}
	b.WriteString("  esac\n  if [[ $current == -* ]]; then choices=\"$flags --help\"; fi\n")
	return b.String()
}

func bashCompletion(app *cli.App) string {
	return `_spikefield() {
  local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD-1]} command= flags= choices=
  if ((COMP_CWORD > 1)); then command=${COMP_WORDS[1]}; fi
  if [[ $previous == = ]]; then previous=${COMP_WORDS[COMP_CWORD-2]}; fi
` + wordChooser(app) + `  COMPREPLY=($(compgen -W "$choices" -- "$current"))
}
complete -o default -F _spikefield spikefield
`
}

func zshCompletion(app *cli.App) string {
	return `(( $+functions[compdef] )) || { autoload -Uz compinit && compinit; }
_spikefield() {
  local current=$PREFIX previous=${words[CURRENT-1]} command= flags= choices=
  if ((CURRENT > 2)); then command=${words[2]}; fi
  if compset -P 1 '--*='; then previous=${IPREFIX%=} current=$PREFIX; fi
` + wordChooser(app) + `  compadd -- ${=choices} || _files
}
compdef _spikefield spikefield
`
}

func fishCompletion(app *cli.App) string {
	var b strings.Builder
	fmt.Fprintf(&b, "complete -c spikefield -n __fish_use_subcommand -f -a '%s'\n",
		strings.Join(commandNames(app), " "))
	dashes := strings.NewReplacer(" --", " -l ", " -", " -s ")
	for _, command := range app.VisibleCommands() {
		start := "complete -c spikefield -n '__fish_seen_subcommand_from " + command.Name + "'"
		fmt.Fprintf(&b, "%s%s\n", start, dashes.Replace(" --help "+strings.Join(flagNames(command), " ")))
		for _, f := range valueFlags(command) {
			fmt.Fprintf(&b, "%s%s -r -a '%s'\n", start, dashes.Replace(" "+strings.Join(f.names, " ")), f.choices)
		}
		if choices := argumentChoices(command); choices != "" {
			fmt.Fprintf(&b, "%s -a '%s'\n", start, choices)
		}
	}
	return b.String()
}
