// Package freespace asks the system how much room a file system has.
package freespace

// Of returns the bytes that are free for this process on a folder's file system, and its
// size. Both are zero if the system does not say.
func Of(folder string) (free, total int64) { return ask(folder) }
