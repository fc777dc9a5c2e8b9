package main

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/gateway"
	"github.com/decstore/decstore/internal/profile"
	"github.com/decstore/decstore/internal/record"
)

// completer offers values for one argument. Nil offers local files.
type completer func(ctx context.Context, c *gateway.Client, typed string) []string

// completes gives each argument of a command its completer.
func (a *app) completes(byPosition ...completer) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, typed string) (offers []string, how cobra.ShellCompDirective) {
		if len(args) >= len(byPosition) {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		if byPosition[len(args)] == nil {
			return nil, cobra.ShellCompDirectiveDefault
		}
		ctx, cancel := context.WithTimeout(cmd.Context(), 2*time.Second)
		defer cancel()
		_ = a.runAs(ctx, a.as, nil, func(ctx context.Context, c *gateway.Client, _ []string) error {
			offers = byPosition[len(args)](ctx, c, typed)
			return nil
		})
		// Some shells expand what they are offered, and others choose these names.
		offers = slices.DeleteFunc(offers, func(s string) bool {
			return !strings.HasPrefix(s, typed) || show(s) != s || strings.ContainsAny(s, "$`<>")
		})
		if how = cobra.ShellCompDirectiveNoFileComp; len(offers) == 1 && strings.HasSuffix(offers[0], "/") {
			how |= cobra.ShellCompDirectiveNoSpace
		}
		return offers, how
	}
}

func paths(ctx context.Context, c *gateway.Client, typed string) (offers []string) {
	folder := "/"
	if i := strings.LastIndexByte(typed, '/'); i > 0 {
		folder = typed[:i]
	}
	for entry, err := range c.Walk(ctx, folder, false) {
		if err == nil {
			offers = append(offers, marked(entry))
		}
	}
	return offers
}

func spaces(ctx context.Context, c *gateway.Client, _ string) (offers []string) {
	all, _ := c.Spaces(ctx)
	for _, s := range all {
		offers = append(offers, s.Name)
	}
	return offers
}

func members(ctx context.Context, c *gateway.Client, _ string) (offers []string) {
	all, _ := c.Members(ctx)
	for _, m := range all {
		offers = append(offers, m.Name)
	}
	return offers
}

func roles(ctx context.Context, c *gateway.Client, _ string) (offers []string) {
	all, _ := c.Roles(ctx)
	for _, r := range all {
		offers = append(offers, bareRole(r.Name))
	}
	return offers
}

func principals(ctx context.Context, c *gateway.Client, typed string) []string {
	offers := members(ctx, c, typed)
	for _, role := range roles(ctx, c, typed) {
		offers = append(offers, "role:"+role)
	}
	return offers
}

func nodes(ctx context.Context, c *gateway.Client, _ string) (offers []string) {
	status, _ := c.Status(ctx)
	for _, n := range status.Nodes {
		offers = append(offers, n.ID)
	}
	return offers
}

func (a *app) completeIdentities(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	var names []string
	for _, name := range profile.Dir(a.dir).Members() {
		names = append(names, record.ReadableName(name))
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}
