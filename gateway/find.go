package gateway

import "context"

// Find returns one page of the files and folders, at any depth below path, whose own name
// contains text in any case. The cursor is empty, or the Next of the page before. Names are
// encrypted, so a search reads the whole listing, and a page may be empty and still have a Next.
func (c *Client) Find(ctx context.Context, path, text, cursor string) (Page, error) {
	found, err := c.catalog.Find(ctx, path, text, cursor)
	return Page{Entries: each(found.Entries, infoOf), Next: found.Next}, err
}
