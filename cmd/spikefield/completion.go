package main

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/models"
)

func init() { register(completionCommand) }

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
	builtins := strings.Join(models.Builtins(), " ")
	switch shell {
	case "bash":
		return bashCompletion(app, builtins), nil
	case "zsh":
		return "autoload -U +X compinit bashcompinit\n(( $+functions[compdef] )) || compinit\nbashcompinit\n" + bashCompletion(app, builtins), nil
	case "fish":
		script := fmt.Sprintf("complete -c spikefield -n __fish_use_subcommand -f -a '%s'\n", strings.Join(commandNames(app), " "))
		for _, command := range app.VisibleCommands() {
			line := "complete -c spikefield -n '__fish_seen_subcommand_from " + command.Name + "'"
			script += line + strings.ReplaceAll(" --help "+strings.Join(flagNames(command), " "), " --", " -l ") + "\n"
			if takesModel(command) {
				script += line + " -a '" + builtins + "'\n"
			}
		}
		return script, nil
	}
	return "", usageErrorf("completion takes the name of a shell: bash, zsh or fish")
}

func takesModel(command *cli.Command) bool { return strings.Contains(command.ArgsUsage, "MODEL") }

func bashCompletion(app *cli.App, builtins string) string {
	var cases strings.Builder
	for _, command := range app.VisibleCommands() {
		words := ""
		if takesModel(command) {
			words = builtins
		}
		fmt.Fprintf(&cases, "    %s) flags=%q words=%q ;;\n", command.Name, strings.Join(flagNames(command), " "), words)
	}
	return fmt.Sprintf(`_spikefield() {
  local current=${COMP_WORDS[COMP_CWORD]} flags= words=
  case ${COMP_WORDS[1]} in
%s  esac
  case ${COMP_WORDS[COMP_CWORD-1]} in
    --closure) words=%q ;;
    --timing) words="grid exact" ;;
    --model) words=%q ;;
    -o | --output) words= ;;
  esac
  if ((COMP_CWORD == 1)); then flags=--version words=%q; fi
  if [[ $current == -* ]]; then words="$flags --help"; fi
  COMPREPLY=($(compgen -W "$words" -- "$current"))
}
complete -o default -F _spikefield spikefield
`, cases.String(), strings.Join(closures, " "), builtins, strings.Join(commandNames(app), " "))
}
