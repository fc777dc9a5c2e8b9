package fabric

import (
	"context"
	"fmt"
	"slices"

	"github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer/lifecycle"
	"google.golang.org/protobuf/proto"
)

const lifecycleName = "_lifecycle"

// A package holds an address and no code, so the first definition serves every
// release. It names no policy and so takes the channel's: a majority.
const (
	sequence = 1
	version  = "1"
)

// deploy installs, approves and commits the chaincode.
func (n *network) deploy(ctx context.Context) error {
	if err := n.awaitPeers(ctx, (*admin).install); err != nil {
		return err
	}
	if n.cfg.Existing {
		return nil
	}
	if err := n.awaitPeers(ctx, (*admin).approve); err != nil {
		return err
	}
	// The peers endorse the commit alike only once each has all the approvals.
	if err := n.catchUp(ctx); err != nil {
		return err
	}
	first := n.admins[0]
	return n.await(ctx, first.node, func(ctx context.Context) error { return first.commit(ctx, n.orgs()) })
}

func (a *admin) install(ctx context.Context) error {
	var installed lifecycle.QueryInstalledChaincodesResult
	if err := a.askLifecycle(ctx, "", "QueryInstalledChaincodes", &lifecycle.QueryInstalledChaincodesArgs{}, &installed); err != nil {
		return err
	}
	for _, chaincode := range installed.GetInstalledChaincodes() {
		if chaincode.GetPackageId() == a.packageID {
			return nil
		}
	}
	return a.askLifecycle(ctx, "", "InstallChaincode", &lifecycle.InstallChaincodeArgs{ChaincodeInstallPackage: a.pkg}, nil)
}

func (a *admin) approve(ctx context.Context) error {
	if done, err := a.committed(ctx); done || err != nil {
		return err
	}
	var readiness lifecycle.CheckCommitReadinessResult
	query := &lifecycle.CheckCommitReadinessArgs{Name: a.chaincode, Version: version, Sequence: sequence}
	if err := a.askLifecycle(ctx, a.channel, "CheckCommitReadiness", query, &readiness); err != nil || readiness.GetApprovals()[a.Org] {
		return err
	}
	source := &lifecycle.ChaincodeSource_LocalPackage{LocalPackage: &lifecycle.ChaincodeSource_Local{PackageId: a.packageID}}
	return a.submitLifecycle(ctx, "ApproveChaincodeDefinitionForMyOrg", &lifecycle.ApproveChaincodeDefinitionForMyOrgArgs{
		Name: a.chaincode, Version: version, Sequence: sequence, Source: &lifecycle.ChaincodeSource{Type: source},
	}, a.Org)
}

func (a *admin) commit(ctx context.Context, orgs []string) error {
	if done, err := a.committed(ctx); done || err != nil {
		return err
	}
	args := &lifecycle.CommitChaincodeDefinitionArgs{Name: a.chaincode, Version: version, Sequence: sequence}
	return a.submitLifecycle(ctx, "CommitChaincodeDefinition", args, orgs...)
}

func (a *admin) committed(ctx context.Context) (bool, error) {
	var result lifecycle.QueryChaincodeDefinitionsResult
	err := a.askLifecycle(ctx, a.channel, "QueryChaincodeDefinitions", &lifecycle.QueryChaincodeDefinitionsArgs{}, &result)
	return slices.ContainsFunc(result.GetChaincodeDefinitions(), func(d *lifecycle.QueryChaincodeDefinitionsResult_ChaincodeDefinition) bool {
		return d.GetName() == a.chaincode
	}), err
}

func (a *admin) askLifecycle(ctx context.Context, channel, function string, args, reply proto.Message) error {
	data, err := proto.Marshal(args)
	if err != nil {
		return err
	}
	return a.ask(ctx, channel, lifecycleName, function, reply, data)
}

// submitLifecycle returns once this peer has committed the transaction as valid.
func (a *admin) submitLifecycle(ctx context.Context, function string, args proto.Message, endorsers ...string) error {
	data, err := proto.Marshal(args)
	if err != nil {
		return err
	}
	contract := a.gateway.GetNetwork(a.channel).GetContract(lifecycleName)
	if _, err := contract.SubmitWithContext(ctx, function, client.WithBytesArguments(data), client.WithEndorsingOrganizations(endorsers...)); err != nil {
		return fmt.Errorf("%s: %w", function, detailed(err))
	}
	return nil
}
