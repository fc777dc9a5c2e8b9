// Package monitoring tests the alert rules that the manual ships against the daemons' metrics.
package monitoring
