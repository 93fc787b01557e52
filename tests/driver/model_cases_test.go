package driver_test

// modelCases are what the runs must meet between them. Agreement with the model says nothing
// of a rule that the traffic never reached.
var modelCases = []string{
	"STATUS_DISCARDED",
	"STATUS_EXECUTED",
	"STATUS_EXPIRED",
	"STATUS_FAILED",
	"STATUS_REJECTED",

	"ante gas: cut off",
	"ante gas: helped by the spare",

	"attempt: decides after one lacked rank",
	"attempt: decides past the expiry",
	"attempt: decides with late symbols",
	"attempt: lacks rank",
	"attempt: paid, though not sure",
	"attempt: past the cap, but sure",
	"attempt: past the cap, not queued",
	"attempt: unpaid, dropped untried",
	"attempt: unpaid, tried",
	"attempt: voids later ones",

	"blind: a deposit pays beyond a price",
	"blind: a deposit pays some of a price",
	"blind: executed with code 0",
	"blind: failed with code 0",
	"blind: missed with code 6",
	"blind: missed with code 30",
	"blind: missed with code 32",
	"blind: missed with code 33",
	"blind: missed with code 34",
	"blind: missed with code 35",
	"blind: missed with code 36",
	"blind: missed with code 50",
	"blind: missed with code 51",
	"blind: missed with code 52",
	"blind: rejected with code 10",
	"blind: rejected with code 36",
	"blind: rejected with code 54",
	"blind: too little paid for a receipt",

	"bundle: escrow and deposit fall short",
	"bundle: unpaid beside a paid one",

	"chain: a validator jailed",
	"chain: imported with a deposit's digests",
	"chain: imported with attempts queued",

	"closing: carried over",
	"closing: counted for its batches",
	"closing: due again",
	"closing: expiry held back",

	"deposit: pays after settlement",
	"deposit: pays for an empty escrow",
	"deposit: tops up a short escrow",

	"escrow: at its bundle limit",
	"escrow: opened empty",

	"gas: only what was paid for",
	"gas: the least",
	"gas: used past the limit",

	"header: another denom",
	"header: expiry passed",
	"header: expiry too far",
	"header: price too low",

	"params: changed",
	"params: the table's decide a header",

	"payload: asks too much gas",
	"payload: bound to another payer",
	"payload: cannot pay its gas fee",
	"payload: has run already",
	"payload: noise",
	"payload: offers too little",
	"payload: ran before an import",

	"payout: a share of 0",
	"payout: a share of 1",
	"payout: by the table's older share",
	"payout: rounded down",

	"pruning: carried over",
	"pruning: digests carried over",

	"queue: a first attempt over the budget",
	"queue: a whole block pays a debt back",
	"queue: waits for decoding",
	"queue: waits for gas",

	"replay: of what a closed escrow paid",
	"replay: of what a deposit paid",
	"replay: on an open escrow",

	"symbols: a second value ignored",
	"symbols: refused behind a sure attempt",
	"symbols: too many late ones",
	"symbols: two batches in one block",

	"withdrawal: a pair with nothing left",
	"withdrawal: carried over",
	"withdrawal: held to an older lifetime",
	"withdrawal: made by a payload",
	"withdrawal: refused, too few locked",
	"withdrawal: refused, too many pending",
	"withdrawal: returned",
	"withdrawal: the newest of several drawn on",
	"withdrawal: used up",
}
