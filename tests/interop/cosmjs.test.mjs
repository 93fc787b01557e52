import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import test from "node:test";

import { decodeTxRaw, DirectSecp256k1Wallet } from "@cosmjs/proto-signing";
import { coins, SigningStargateClient } from "@cosmjs/stargate";
import { TxRaw } from "cosmjs-types/cosmos/tx/v1beta1/tx";

const { SEDNACHAIND, DEVNET_HOME, RPC } = process.env;

const cli = (args, input) =>
  JSON.parse(execFileSync(SEDNACHAIND, [...args, "--home", DEVNET_HOME, "--output", "json"], { input, stdio: "pipe" }));

async function newAccount() {
  const wallet = await DirectSecp256k1Wallet.fromKey(new Uint8Array(randomBytes(32)), "cosmos");
  return { wallet, address: (await wallet.getAccounts())[0].address };
}

test("a transaction signed by CosmJS runs through Sedna, in blocks that CosmJS can read", async (t) => {
  const [sender, recipient] = [await newAccount(), await newAccount()];
  cli(["tx", "bank", "send", "alice", sender.address, "10000stake", "--sedna", "--yes"]);
  const client = await SigningStargateClient.connectWithSigner(RPC, sender.wallet);
  t.after(() => client.disconnect());

  const value = { fromAddress: sender.address, toAddress: recipient.address, amount: coins(42, "stake") };
  const fee = { amount: coins(200, "stake"), gas: "200000" };
  const signed = await client.sign(sender.address, [{ typeUrl: "/cosmos.bank.v1beta1.MsgSend", value }], fee, "");
  const before = await client.getHeight();
  const receipt = cli(["tx", "sedna", "send", "-", "--from", "alice"], TxRaw.encode(signed).finish());
  assert.equal(receipt.status, "executed");
  assert.equal((await client.getBalance(recipient.address, "stake")).amount, "42");
  assert.equal((await client.getBalance(sender.address, "stake")).amount, String(10000 - 42 - 200));

  const types = new Set();
  for (let height = before; height <= receipt.inclusion_height + 1; height++) {
    const { txs } = await client.getBlock(height);
    txs.flatMap((tx) => decodeTxRaw(tx).body.messages).forEach((message) => types.add(message.typeUrl));
  }
  assert.deepEqual([...types].sort(), ["/sedna.v1.MsgBundles", "/sedna.v1.MsgManifest"]);
  const indexed = await client.searchTx(`tx.height=${receipt.inclusion_height}`);
  assert.deepEqual(indexed.map((tx) => tx.code), [0, 0]);
});
