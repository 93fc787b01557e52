package room

const (
	// forgiven is how much of a height's room may go unpaid each height, in the long run.
	forgiven = 1.0 / 16
	// A debt above burst keeps half of the room for deposits, for waryHeights. Without that an attacker
	// could wait until it is forgiven, and then shut depositors out of a whole height again.
	burst       = 1.0 / 4
	waryHeights = 500
)

// Credit is how far an ingress trusts payers with no deposit. Accounts are free, so it trusts them
// all together. Its zero value trusts them with the whole room.
type Credit struct {
	// debt is the room that went unpaid and is not yet forgiven, in heights.
	debt float64
	// wary counts the heights that are left of the wait after a burst.
	wary int
}

// Observe takes one height: the part of a height's room that was taken on credit and turned out unpaid.
func (c *Credit) Observe(unpaid float64) {
	c.debt = max(c.debt-forgiven, 0) + unpaid
	c.wary = max(c.wary-1, 0)
	if c.debt > burst {
		c.wary = waryHeights
	}
}

// Share is the part of one height's room that such payers may take.
func (c *Credit) Share() float64 {
	share := max(1-c.debt, 0)
	if c.wary > 0 {
		return min(share, 0.5)
	}
	return share
}
