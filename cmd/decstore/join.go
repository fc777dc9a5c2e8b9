package main

import (
	"bytes"
	"os"

	"github.com/spf13/cobra"

	"github.com/decstore/decstore/internal/durable"
	"github.com/decstore/decstore/network"
	"github.com/decstore/decstore/network/fabric"
)

func connectCommand(a *app) *cobra.Command {
	var j network.Joining
	cmd := &cobra.Command{
		Use: "connect --org MSPID --peer HOST:PORT [--msp FOLDER]", Short: "Join a Fabric channel that has DecStore's chaincode",
		Long: `Join a Fabric channel that has DecStore's chaincode.

This writes the connection into --dir and enrols the member in --msp, which becomes
the default for --as. Leave --msp out on a machine that only runs a node. Peers of
other organisations carry transactions when your own are down; keys never come from them.`,
		Example: `  decstore connect --org BankMSP --msp users/Admin@bank.example/msp \
    --peer peer0.bank.example:7051 --peer peer1.bank.example:7051 --tls-root bank-tlsca.pem \
    --peer InsurerMSP=peer0.insurer.example:7051 --tls-root InsurerMSP=insurer-tlsca.pem`,
		Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := require(cmd, "org", "peer"); err != nil {
				return err
			}
			member, err := network.Join(cmd.Context(), a.dir, j)
			if err != nil {
				return err
			}
			if member == "" {
				return a.done(fields{"dir": a.dir}, "wrote the connection into %s", a.dir)
			}
			a.noteSimilar(cmd.Context(), member)
			return a.done(fields{"dir": a.dir, "member": member}, "connected as %s", member)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&j.Org, "org", "", "your organisation's MSP `id`")
	flags.StringArrayVar(&j.Peers, "peer", nil, "a peer, as `[ORG=]HOST:PORT[/TLS-NAME]`; repeat it")
	flags.StringArrayVar(&j.TLSRoots, "tls-root", nil, "an organisation's TLS authority, as `[ORG=]FILE`; repeat it (default the tlscacerts of --msp)")
	flags.StringVar(&j.MSP, "msp", "", "a member's MSP `folder`, as cryptogen or Fabric CA writes it")
	flags.StringVar(&j.Channel, "channel", network.DefaultChannel, "the channel's `name`")
	flags.StringVar(&j.Chaincode, "chaincode", network.DefaultChaincode, "the `name` under which the chaincode is committed")
	return cmd
}

func chaincodeCommand(a *app) *cobra.Command {
	return group("chaincode", "Package and serve the chaincode for your organisation's peers", chaincodePackageCommand(a), chaincodeRunCommand())
}

func chaincodePackageCommand(a *app) *cobra.Command {
	var opts fabric.PackageOptions
	var root, cert, key string
	cmd := &cobra.Command{
		Use: "package FILE --address HOST:PORT --tls-root FILE", Short: "Write the package that `peer lifecycle chaincode install` takes, and print its id",
		Example: "  decstore chaincode package decstore.tgz --address chaincode.bank.example:9999 --tls-root bank-tlsca.pem",
		Args:    takes(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := require(cmd, "address", "tls-root"); err != nil {
				return err
			}
			for into, path := range map[*[]byte]string{&opts.TLSRoot: root, &opts.ClientCert: cert, &opts.ClientKey: key} {
				if path == "" {
					continue
				}
				data, err := os.ReadFile(path)
				if err != nil {
					return err
				}
				*into = durable.Text(data)
			}
			var archive bytes.Buffer
			id, err := fabric.Package(&archive, opts)
			if err == nil {
				err = durable.WriteFile(args[0], archive.Bytes())
			}
			if err != nil {
				return err
			}
			return a.done(fields{"file": args[0], "id": id}, "%s", id)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&opts.Label, "label", network.DefaultChaincode, "the package's `label`")
	flags.StringVar(&opts.Address, "address", "", "the `address` at which the peer reaches \"chaincode run\"")
	flags.StringVar(&root, "tls-root", "", "the authority of the chaincode server's certificate, a PEM `file`")
	flags.StringVar(&cert, "client-cert", "", "for mutual TLS, the certificate `file` that the peer shows")
	flags.StringVar(&key, "client-key", "", "and its key `file`; the package is then a secret")
	return cmd
}

func chaincodeRunCommand() *cobra.Command {
	var s fabric.Service
	var metrics string
	cmd := &cobra.Command{
		Use: "run --id PACKAGE-ID --listen ADDRESS --tls-cert FILE --tls-key FILE", Short: "Serve the chaincode to a peer, in the foreground",
		Example: "  decstore chaincode run --id decstore:4f1c... --listen :9999 --tls-cert server.crt --tls-key server.key",
		Args:    noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := require(cmd, "id", "listen", "tls-cert", "tls-key"); err != nil {
				return err
			}
			return network.ServeChaincode(cmd.Context(), s, metrics)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&s.PackageID, "id", "", "the `id` that \"chaincode package\" printed")
	flags.StringVar(&s.Address, "listen", "", "the `address` to serve on")
	flags.StringVar(&s.CertFile, "tls-cert", "", "the server's certificate, a PEM `file`")
	flags.StringVar(&s.KeyFile, "tls-key", "", "the server's key, a PEM `file`")
	flags.StringVar(&s.ClientCAFile, "client-ca", "", "admit only peers with a certificate from the authority in this `file`")
	metricsFlag(cmd, &metrics)
	return cmd
}
