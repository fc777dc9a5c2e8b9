//go:build unix

package release

import (
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
)

func TestCommandsAndFlagsStay(t *testing.T) {
	t.Parallel()
	released, today := builds(t)
	commandFacts(commandsOf(t, released)).mustHoldIn(t, commandFacts(commandsOf(t, today)),
		"decstore put --recursive is also -r",
		"decstore node run --listen takes a value",
		`decstore space create --code defaults to "xor"`,
		"decstore key export --json is a switch")
}

func commandFacts(commands []command) facts {
	f := facts{}
	for _, c := range commands {
		name := strings.TrimSpace("decstore " + c.name)
		f.add("%s is a command", name)
		for _, flag := range c.flags {
			if flag.takesValue {
				f.add("%s --%s takes a value", name, flag.name)
			} else {
				f.add("%s --%s is a switch", name, flag.name)
			}
			if flag.letter != "" {
				f.add("%s --%s is also -%s", name, flag.name, flag.letter)
			}
			if flag.preset != "" {
				f.add("%s --%s defaults to %s", name, flag.name, flag.preset)
			}
		}
	}
	return f
}

// command is what a page of help says.
type command struct {
	name        string // without the program's, as in "space create"
	subcommands []string
	flags       []flag
}

type flag struct {
	name, letter string
	takesValue   bool
	preset       string
}

var commandsByProgram sync.Map

// commandsOf reads the help of every command that a build shows.
func commandsOf(t *testing.T, b build) []command {
	t.Helper()
	if known, ok := commandsByProgram.Load(b.program); ok {
		return known.([]command)
	}
	// The folder shows in the help as a default, so both builds must get the same.
	cli := shell{t: t, build: b, dir: "unused"}
	var commands []command
	for queue := []string{""}; len(queue) > 0; queue = queue[1:] {
		c := parseHelp(queue[0], cli.run(queue[0]+" --help"))
		commands = append(commands, c)
		for _, sub := range c.subcommands {
			queue = append(queue, strings.TrimSpace(c.name+" "+sub))
		}
	}
	commandsByProgram.Store(b.program, commands)
	return commands
}

var (
	flagLine       = regexp.MustCompile(`^ +(?:-(\w), )?--([\w-]+)( \S+)?  `)
	subcommandLine = regexp.MustCompile(`^  ([a-z][\w-]*) `)
	// A default of several words is an explanation, which may be reworded.
	oneWordDefault = regexp.MustCompile(`\(default (\S+|[\d.]+ \S+)\)$`)
)

func parseHelp(name, help string) command {
	c := command{name: name}
	_, sections, _ := strings.Cut(help, "Usage:\n")
	heading := "Usage:"
	for line := range strings.SplitSeq(sections, "\n") {
		isHeading := strings.HasSuffix(line, ":") && !strings.HasPrefix(line, " ")
		switch {
		case isHeading:
			heading = line
		case strings.HasSuffix(heading, "Flags:"):
			if f, ok := parseFlag(line); ok {
				c.flags = append(c.flags, f)
			}
		case !slices.Contains([]string{"Usage:", "Aliases:", "Examples:"}, heading):
			if match := subcommandLine.FindStringSubmatch(line); match != nil {
				c.subcommands = append(c.subcommands, match[1])
			}
		}
	}
	return c
}

func parseFlag(line string) (flag, bool) {
	match := flagLine.FindStringSubmatch(line)
	if match == nil {
		return flag{}, false
	}
	f := flag{letter: match[1], name: match[2], takesValue: match[3] != ""}
	if preset := oneWordDefault.FindStringSubmatch(line); preset != nil {
		f.preset = preset[1]
	}
	return f, true
}
