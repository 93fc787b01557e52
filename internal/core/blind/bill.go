package blind

import "cosmossdk.io/math"

// Due is what one blind transaction of a block owes: its flat price, and the Cost of what the block holds of it.
type Due struct{ Price, Cost math.Int }

// Payment is what one Due has got.
type Payment struct {
	Paid, Unpaid math.Int
	// FromDeposit is the deposit's part of Paid.
	FromDeposit math.Int
	// Whole is set if the payer has covered all of its prices, and this one's bytes beyond its price.
	Whole bool
}

// Prices adds up the flat prices.
func Prices(dues []Due) math.Int {
	total := math.ZeroInt()
	for _, due := range dues {
		total = total.Add(due.Price)
	}
	return total
}

// Settle shares out what one payer has for all its dues of a block. Prices come from the balance and then
// from the deposit, and bytes beyond a price from the deposit alone.
//
// If the two fall short of the prices, all of both is taken and no payment is whole. Otherwise a header made
// after reading could empty the payer, and so veto an earlier one for less than its price.
func Settle(dues []Due, balance, deposit math.Int) []Payment {
	short := balance.Add(deposit).LT(Prices(dues))
	take := func(source *math.Int, wanted math.Int) math.Int {
		taken := math.MinInt(*source, wanted)
		*source = source.Sub(taken)
		return taken
	}
	payments := make([]Payment, len(dues))
	for i, due := range dues {
		fromBalance := take(&balance, due.Price)
		payments[i].FromDeposit = take(&deposit, due.Price.Sub(fromBalance))
		payments[i].Paid = fromBalance.Add(payments[i].FromDeposit)
	}
	for i, due := range dues {
		payment := &payments[i]
		owed := math.MaxInt(due.Price, due.Cost)
		beyond := take(&deposit, owed.Sub(due.Price))
		payment.FromDeposit = payment.FromDeposit.Add(beyond)
		payment.Paid = payment.Paid.Add(beyond)
		payment.Unpaid = owed.Sub(payment.Paid)
		payment.Whole = !short && payment.Unpaid.IsZero()
	}
	return payments
}
