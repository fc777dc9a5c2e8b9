package gateway

import "context"

// DrawAudit is AuditStorage in two steps, so that a test can change the network
// after the blocks have been drawn and before the nodes are challenged.
func (c *Client) DrawAudit(ctx context.Context) (finish func() (StorageReport, error), err error) {
	trials, err := c.drawTrials(ctx, DefaultAuditSamples)
	return func() (StorageReport, error) { return runTrials(ctx, trials) }, err
}
