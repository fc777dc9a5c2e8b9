package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/units"
)

// keepingFlags gives a command the flags that set the fields of k.
func keepingFlags(cmd *cobra.Command, k *gateway.Keeping) {
	flags := cmd.Flags()
	flags.Func("keep-deleted", "keep removed files and surplus versions for this `period`, such as 30d, or none", func(text string) (err error) {
		k.KeepDeleted, err = parseSeconds(text)
		return err
	})
	flags.Func("keep-versions", "keep this `number` of versions of each file, or all", func(text string) (err error) {
		k.KeepVersions, err = parseVersions(text)
		return err
	})
	flags.Func("retain", "let nobody purge a new version for this `period`, such as 7y, or none", func(text string) (err error) {
		k.Retain, err = parseSeconds(text)
		return err
	})
	flags.BoolVar(&k.Governance, "governance", false, "let a manager override --retain")
	flags.Func("quota", "refuse puts once the space holds this `size`, such as 50GiB, or none", func(text string) (err error) {
		k.Quota, err = parseQuota(text)
		return err
	})
}

// keepingChange returns those fields of k whose flags were given. A period of retention
// is for compliance unless --governance comes with it.
func keepingChange(cmd *cobra.Command, k *gateway.Keeping) gateway.KeepingChange {
	return gateway.KeepingChange{
		KeepDeleted:  given(cmd, "keep-deleted", &k.KeepDeleted),
		KeepVersions: given(cmd, "keep-versions", &k.KeepVersions),
		Retain:       given(cmd, "retain", &k.Retain),
		Governance:   given(cmd, "retain", &k.Governance),
		Quota:        given(cmd, "quota", &k.Quota),
	}
}

// given returns nil unless the flag was given.
func given[T any](cmd *cobra.Command, flag string, value *T) *T {
	if cmd.Flags().Changed(flag) {
		return value
	}
	return nil
}

func parseSeconds(text string) (int64, error) {
	if text == "none" {
		return 0, nil
	}
	period, err := units.ParseDuration(text)
	if err == nil && period%time.Second != 0 {
		err = errors.New("a period is a whole number of seconds")
	}
	return int64(period / time.Second), err
}

func parseVersions(text string) (int, error) {
	if text == "all" {
		return 0, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 {
		return 0, errors.New("give a number from 1 on, or all")
	}
	return n, nil
}

func parseQuota(text string) (int64, error) {
	if text == "none" {
		return 0, nil
	}
	size, err := units.ParseSize(text)
	if err == nil && size == 0 {
		err = errors.New("give a size above zero, or none")
	}
	return size, err
}

// periodText writes seconds in the largest unit that they are a whole number of.
func periodText(seconds int64) string {
	for _, unit := range []struct {
		name    string
		seconds int64
	}{{"year", 365 * 86400}, {"day", 86400}, {"hour", 3600}, {"minute", 60}} {
		if seconds%unit.seconds == 0 {
			return count(int(seconds/unit.seconds), unit.name)
		}
	}
	return count(int(seconds), "second")
}

func spaceShowCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use: "show NAME", Short: "Show a space's settings, use, holds and managers", Example: "  decstore space show matters",
		Args: takes(1, 1), ValidArgsFunction: a.completes(spaces),
		RunE: a.run(func(ctx context.Context, c *gateway.Client, args []string) error {
			space, err := c.DescribeSpace(ctx, args[0])
			if err != nil {
				return err
			}
			return a.print(space, func(w io.Writer) { printSpace(w, space) })
		}),
	}
}

func printSpace(w io.Writer, s gateway.SpaceDetails) {
	fmt.Fprintf(w, "name\t%s\ncode\t%s\ncreator\t%s\n", show(s.Name), s.Code, s.Creator)
	if len(s.Managers) > 0 {
		fmt.Fprintf(w, "managers\t%s\n", strings.Join(s.Managers, ", "))
	}
	fmt.Fprintf(w, "used\t%s\n", useText(s))
	if s.Protected {
		fmt.Fprintf(w, "trash\t%s\n", trashText(s.Space))
	} else {
		fmt.Fprintln(w, "trash\tnone, so rm is final")
	}
	if s.KeepVersions > 0 {
		fmt.Fprintf(w, "versions\tthe latest %d\n", s.KeepVersions)
	} else {
		fmt.Fprintln(w, "versions\tall")
	}
	switch {
	case s.Retain == 0:
		fmt.Fprintln(w, "retention\tnone")
	case s.Governance:
		fmt.Fprintf(w, "retention\t%s, governance\n", periodText(s.Retain))
	default:
		fmt.Fprintf(w, "retention\t%s, compliance\n", periodText(s.Retain))
	}
	fmt.Fprintf(w, "logs reads\t%t\nallows crowding\t%t\nkey epoch\t%d\n", s.LogReads, s.AllowCrowding, s.Epoch)
	for _, h := range s.Holds {
		fmt.Fprintf(w, "legal hold\t%s, by %s since %s\n", show(h.Path), h.By, when(h.Since))
	}
}

func useText(s gateway.SpaceDetails) string {
	text := units.FormatSize(s.Used)
	if s.Counting {
		text = "at least " + text
	}
	if s.Quota == 0 {
		return text + ", with no quota"
	}
	return text + " of a quota of " + units.FormatSize(s.Quota)
}

// trashText says how long a file stays in the trash of a protected space.
func trashText(s gateway.Space) string {
	if s.KeepDeleted > 0 {
		return "for " + periodText(s.KeepDeleted)
	}
	return "only while a hold or retention applies"
}
