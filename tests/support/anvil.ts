// A real EVM on loopback, with real USDC code and a stand-in messenger at a chain's own addresses.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import * as viem from "viem";

const TOOLS = resolve("node_modules/.cache/evm");
const ANVIL = `${TOOLS}/node_modules/@foundry-rs/anvil-linux-amd64/bin/anvil`;
const TRANSMITTER = "0x81D40F21F12A8F0E3252Bccb954D722d4c464B64";
const SIGNATURE_CHECKER = `0x${"51".repeat(20)}`;
const ISSUER = `0x${"15".repeat(20)}`;
// With a limit given, a transaction that will revert is mined instead of being refused at the estimate.
const GAS = "0x100000";

const load = (name) => createRequire(`${TOOLS}/`)(name);
const artifact = (folder, name) => load(`./package/artifacts/hardhat/contracts/${folder}/${name}.sol/${name}.json`);

function compileStandIns() {
  const input = {
    language: "Solidity",
    sources: { source: { content: readFileSync("sandbox/cctp/Messenger.sol", "utf8") } },
    settings: {
      viaIR: true,
      optimizer: { enabled: true },
      evmVersion: "cancun",
      outputSelection: { "*": { "*": ["abi", "evm.deployedBytecode.object"] } },
    },
  };
  // Compiling takes seconds, so its result is kept under the input's hash.
  const kept = `${TOOLS}/${viem.sha256(viem.toBytes(JSON.stringify(input)))}.json`;
  if (existsSync(kept)) return load(kept);
  const { contracts, errors } = JSON.parse(load("solc").compile(JSON.stringify(input)));
  if (!contracts) throw new Error(JSON.stringify(errors));
  writeFileSync(kept, JSON.stringify(contracts.source));
  return contracts.source;
}

async function listeningAt(child) {
  let output = "";
  for await (const chunk of child.stdout.iterator({ destroyOnReturn: false })) {
    const host = /Listening on (\S+)\s/.exec((output += chunk))?.[1];
    if (host) return `http://${host}`;
  }
  throw new Error(`anvil did not start: ${output}`);
}

export async function startAnvil({ chainId, usdc, messenger }) {
  if (!existsSync(ANVIL)) throw new Error("These tests need anvil. Run .ci/install.");
  const flags = ["--host", "127.0.0.1", "--port", "0", "--chain-id", String(chainId), "--auto-impersonate"];
  const child = spawn(ANVIL, flags, { env: {}, stdio: ["ignore", "pipe", "inherit"] });
  const ended = once(child, "close");
  const stop = () => (child.kill("SIGKILL"), ended);
  try {
    const url = await listeningAt(child);
    child.stdout.resume();
    return { url, stop, ...(await deploy(url, usdc, messenger)) };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function deploy(url, usdc, messenger) {
  const client = viem.createPublicClient({ transport: viem.http(url), cacheTime: 0 });
  const rpc = (method, ...params) => client.request({ method, params });
  const { Messenger, Transmitter } = compileStandIns();
  const { abi, deployedBytecode } = artifact("v2", "FiatTokenV2_2");
  const giveGas = (account) => rpc("anvil_setBalance", account, viem.toHex(viem.parseEther("10")));

  /** Mines nothing, so the transaction stays pending until `mine`. */
  const broadcast = (from, { to, data, nonce }, fees = {}) =>
    rpc("eth_sendTransaction", {
      from,
      to,
      data,
      gas: GAS,
      ...fees,
      ...(nonce !== undefined && { nonce: viem.toHex(BigInt(nonce)) }),
    });
  const mine = (blocks = 1) => rpc("anvil_mine", viem.toHex(blocks));
  async function send(...transaction) {
    const hash = await broadcast(...transaction);
    await mine();
    return hash;
  }
  async function callUsdc(functionName, args = [], from = ISSUER) {
    const hash = await send(from, { to: usdc, data: viem.encodeFunctionData({ abi, functionName, args }) });
    if ((await client.getTransactionReceipt({ hash })).status !== "success")
      throw new Error(`${functionName} reverted`);
  }

  await rpc("evm_setAutomine", false);
  await giveGas(ISSUER);
  await rpc("anvil_setCode", SIGNATURE_CHECKER, artifact("util", "SignatureChecker").deployedBytecode);
  await rpc("anvil_setCode", usdc, deployedBytecode.replaceAll(/__\$\w{34}\$__/g, SIGNATURE_CHECKER.slice(2)));
  await rpc("anvil_setCode", messenger, `0x${Messenger.evm.deployedBytecode.object}`);
  await rpc("anvil_setCode", TRANSMITTER, `0x${Transmitter.evm.deployedBytecode.object}`);
  await callUsdc("initialize", ["USD Coin", "USDC", "USD", 6, ISSUER, ISSUER, ISSUER, ISSUER]);
  await callUsdc("configureMinter", [ISSUER, viem.maxUint128]);
  await callUsdc("configureMinter", [messenger, 0n]);

  return {
    rpc,
    broadcast,
    mine,
    send,
    callUsdc,
    readUsdc: (functionName, ...args) => client.readContract({ address: usdc, abi, functionName, args }),
    /** A new account with gas and this many millionths of a USDC. */
    async newAccount(units) {
      const account = viem.getAddress(viem.toHex(crypto.getRandomValues(new Uint8Array(20))));
      await giveGas(account);
      if (units > 0n) await callUsdc("mint", [account, units]);
      return account;
    },
    burnsBy: (depositor) =>
      client.getContractEvents({
        address: messenger,
        abi: Messenger.abi,
        eventName: "DepositForBurn",
        args: { depositor },
        fromBlock: 0n,
      }),
    async messageSentBy(hash) {
      const { logs = [] } = (await rpc("eth_getTransactionReceipt", hash)) ?? {};
      const [sent] = viem.parseEventLogs({ abi: Transmitter.abi, logs });
      return sent && Buffer.from(viem.hexToBytes(sent.args.message));
    },
  };
}
