//go:build !unix

package openfiles

func limit() int { return plenty }
