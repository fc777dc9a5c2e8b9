// Package keeping tests the trash, retention, holds, quotas and attributes on a whole network.
package keeping
