# For `ignite chain serve`. docs/embedding.md says how far this has been checked.
version: 1
build:
  main: cmd/sednachaind
  binary: sednachaind
accounts:
  - name: alice
    coins: ["1000000000000stake"]
  - name: bob
    coins: ["1000000000000stake"]
validators:
  - name: alice
    bonded: 1000000000stake
genesis:
  chain_id: sednachain
