package keeper

import (
	"cosmossdk.io/collections"
	sdk "github.com/cosmos/cosmos-sdk/types"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"

	"github.com/cosmos-sedna/sedna/internal/core/deposits"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// InitGenesis loads a genesis state. It must run after staking and genutil.
func (k *Keeper) InitGenesis(ctx sdk.Context, genesis *types.GenesisState) error {
	if k.runner == nil {
		return errNotInstalled
	}
	if err := genesis.Validate(); err != nil {
		return err
	}
	k.claimAccount(ctx)
	upgrading := ctx.ExecMode() == sdk.ExecModeFinalize
	params := withDefaults(genesis.Params)
	if defaults := types.DefaultParams(); upgrading && params.String() == defaults.String() {
		// RunMigrations passes the defaults, whose denom need not exist on this chain.
		denom, err := k.staking.BondDenom(ctx)
		if err != nil {
			return err
		}
		params.MinBytePrice.Denom, params.MinGasPrice.Denom = denom, denom
	}
	if err := k.params.Set(ctx, params); err != nil {
		return err
	}
	for _, registration := range genesis.Ingresses {
		if _, err := k.register(ctx, registration); err != nil {
			return err
		}
	}
	held := sdk.NewCoins(genesis.Owed...)
	for _, coin := range genesis.Owed {
		if err := k.owe(ctx, coin); err != nil {
			return err
		}
	}
	for _, tx := range genesis.Transactions {
		if err := k.importTransaction(ctx, tx); err != nil {
			return types.ErrGenesis.Wrapf("transaction %s: %v", tx.Record.Receipt.TxID, err)
		}
		if escrow := tx.Record.Escrow; escrow != nil {
			held = held.Add(sdk.NewCoin(tx.Record.Receipt.FeePaid.Denom, escrow.Remaining))
		}
	}
	for _, deposit := range genesis.Deposits {
		if err := k.importDeposit(ctx, deposit); err != nil {
			return types.ErrGenesis.Wrapf("deposit of %s: %v", deposit.Payer, err)
		}
		held = held.Add(deposits.Held(&deposit)...)
	}
	for _, payment := range genesis.DepositPayments {
		if err := k.depositPayments.Set(ctx, collections.Join(payment.ExpiryHeight, payment.Digest)); err != nil {
			return err
		}
	}
	if genesis.EarliestWithdrawal != 0 {
		if err := k.earliestWithdrawal.Set(ctx, genesis.EarliestWithdrawal); err != nil {
			return err
		}
	}
	if err := k.setDebt(ctx, genesis.GasDebt); err != nil {
		return err
	}
	balance := k.bank.GetAllBalances(ctx, k.address)
	stray, short := balance.SafeSub(held...)
	if short {
		return types.ErrGenesis.Wrapf("the module account holds %q, and its escrows, deposits and debts are %q", balance, held)
	}
	// Before Sedna joined, anyone could send coins to its address.
	for _, coin := range stray {
		if err := k.owe(ctx, coin); err != nil {
			return err
		}
	}
	if upgrading {
		// This height's votes are already cast, without a table. EndBlock writes the first.
		return nil
	}
	return k.writeTable(ctx, max(ctx.BlockHeight(), 1))
}

// claimAccount makes the module account. A transfer to its address before Sedna joined has left
// a plain account there, on which x/auth would panic.
func (k *Keeper) claimAccount(ctx sdk.Context) {
	existing := k.accounts.GetAccount(ctx, k.address)
	if _, isModule := existing.(sdk.ModuleAccountI); existing != nil && !isModule {
		account := authtypes.NewEmptyModuleAccount(types.ModuleName)
		account.AccountNumber = existing.GetAccountNumber()
		k.accounts.SetAccount(ctx, account)
	}
	k.accounts.GetModuleAccount(ctx, types.ModuleName)
}

func (k *Keeper) importTransaction(ctx sdk.Context, tx types.GenesisTransaction) error {
	record := tx.Record
	id, err := types.ParseHash(record.Receipt.TxID)
	if err != nil {
		return err
	}
	if _, err := k.accounts.AddressCodec().StringToBytes(record.Receipt.Payer); err != nil {
		return err
	}
	for i, batch := range tx.Batches {
		if err := k.batches.Set(ctx, collections.Join(id[:], uint32(i)), batch); err != nil {
			return err
		}
	}
	if record.Assembly != nil {
		for _, attempt := range record.Assembly.Attempts {
			if err := k.attempts.Set(ctx, collections.Join(attempt.Height, id[:])); err != nil {
				return err
			}
		}
	} else if err := k.indexPayload(ctx, id[:], &record.Receipt); err != nil {
		return err
	}
	next := k.closings
	if record.Escrow == nil {
		next = k.prunings
	}
	if record.DueHeight != 0 {
		if err := next.Set(ctx, collections.Join(record.DueHeight, id[:])); err != nil {
			return err
		}
	}
	return k.records.Set(ctx, id[:], record)
}

func (k *Keeper) importDeposit(ctx sdk.Context, deposit types.Deposit) error {
	payer, err := k.accounts.AddressCodec().StringToBytes(deposit.Payer)
	if err != nil {
		return err
	}
	for _, withdrawal := range deposit.Withdrawals {
		if err := k.withdrawals.Set(ctx, collections.Join(withdrawal.DueHeight, payer)); err != nil {
			return err
		}
	}
	return k.setDeposit(ctx, payer, deposit)
}

func (k *Keeper) exportDeposits(ctx sdk.Context, genesis *types.GenesisState) error {
	earliest, err := optional(k.earliestWithdrawal.Get(ctx))
	if err != nil {
		return err
	}
	if earliest != nil {
		genesis.EarliestWithdrawal = *earliest
	}
	err = k.deposits.Walk(ctx, nil, func(_ []byte, deposit types.Deposit) (bool, error) {
		genesis.Deposits = append(genesis.Deposits, deposit)
		return false, nil
	})
	if err != nil {
		return err
	}
	return k.depositPayments.Walk(ctx, nil, func(key queued) (bool, error) {
		genesis.DepositPayments = append(genesis.DepositPayments, types.DepositPayment{ExpiryHeight: key.K1(), Digest: key.K2()})
		return false, nil
	})
}

// ExportGenesis returns all state but the lane tables, which InitGenesis derives.
func (k *Keeper) ExportGenesis(ctx sdk.Context) (*types.GenesisState, error) {
	var genesis types.GenesisState
	var err error
	genesis.Params, err = k.Params(ctx)
	if err != nil {
		return nil, err
	}
	genesis.Owed, err = k.owedCoins(ctx)
	if err != nil {
		return nil, err
	}
	genesis.GasDebt, err = k.debt(ctx)
	if err != nil {
		return nil, err
	}
	if err := k.exportDeposits(ctx, &genesis); err != nil {
		return nil, err
	}
	err = k.ingresses.Walk(ctx, nil, func(_ []byte, registration types.Registration) (bool, error) {
		genesis.Ingresses = append(genesis.Ingresses, registration)
		return false, nil
	})
	if err != nil {
		return nil, err
	}
	err = k.records.Walk(ctx, nil, func(txID []byte, record types.Record) (_ bool, err error) {
		tx := types.GenesisTransaction{Record: record}
		if record.Assembly != nil {
			tx.Batches, err = k.loadBatches(ctx, txID, record.Assembly)
		}
		genesis.Transactions = append(genesis.Transactions, tx)
		return false, err
	})
	return &genesis, err
}
