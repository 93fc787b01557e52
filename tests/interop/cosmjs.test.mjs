import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import test from "node:test";

import { decodeTxRaw, DirectSecp256k1Wallet, encodePubkey, makeAuthInfoBytes, makeSignDoc } from "@cosmjs/proto-signing";
import { coins, SigningStargateClient } from "@cosmjs/stargate";
import { TxBody, TxRaw } from "cosmjs-types/cosmos/tx/v1beta1/tx";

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

// A Binding has one field, the payer's address, which is shorter than 128 bytes.
const binding = (payer) => ({ typeUrl: "/sedna.v1.Binding", value: Uint8Array.of(0x0a, payer.length, ...Buffer.from(payer)) });

test("a payload that CosmJS has bound is sent blind, and CosmJS finds it", async (t) => {
  const [sender, recipient] = [await newAccount(), await newAccount()];
  cli(["tx", "bank", "send", "alice", sender.address, "10000stake", "--sedna", "--yes"]);
  const payer = cli(["keys", "show", "alice"]).address;
  const client = await SigningStargateClient.connectWithSigner(RPC, sender.wallet);
  t.after(() => client.disconnect());

  const value = { fromAddress: sender.address, toAddress: recipient.address, amount: coins(42, "stake") };
  const messages = [client.registry.encodeAsAny({ typeUrl: "/cosmos.bank.v1beta1.MsgSend", value })];
  const body = TxBody.encode(TxBody.fromPartial({ messages, memo: "blind", nonCriticalExtensionOptions: [binding(payer)] })).finish();
  const { accountNumber, sequence } = await client.getSequence(sender.address);
  const key = Buffer.from((await sender.wallet.getAccounts())[0].pubkey).toString("base64");
  const pubkey = encodePubkey({ type: "tendermint/PubKeySecp256k1", value: key });
  const authInfo = makeAuthInfoBytes([{ pubkey, sequence }], coins(200, "stake"), 200000, undefined, undefined);
  const { signature } = await sender.wallet.signDirect(sender.address, makeSignDoc(body, authInfo, await client.getChainId(), accountNumber));
  const input = TxRaw.encode({ bodyBytes: body, authInfoBytes: authInfo, signatures: [Buffer.from(signature.signature, "base64")] }).finish();

  // A busy machine may make one miss.
  let receipt = { status: "missed" };
  for (let tries = 0; tries < 5 && receipt.status === "missed"; tries++) {
    const args = ["tx", "sedna", "send", "-", "--blind", "--from", "alice", "--patience", "20s", "--home", DEVNET_HOME, "--output", "json"];
    const { stdout, stderr } = spawnSync(SEDNACHAIND, args, { input, encoding: "utf8" });
    assert.notEqual(stdout, "", stderr);
    receipt = JSON.parse(stdout);
  }
  assert.equal(receipt.status, "executed");

  cli(["query", "wait-tx", receipt.txhash]);
  const found = await client.getTx(receipt.txhash);
  assert.equal(found.code, 0);
  assert.equal(decodeTxRaw(found.tx).body.memo, "blind");
  const searched = await client.searchTx(`transfer.recipient='${recipient.address}'`);
  assert.deepEqual(searched.map((tx) => tx.hash), [receipt.txhash]);
});
