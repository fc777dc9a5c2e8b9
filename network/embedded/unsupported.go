package embedded

import (
	"fmt"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
)

// unsupported refuses the parts of the chaincode API that DecStore does not use.
type unsupported struct{}

func refuse(method string) error {
	return fmt.Errorf("%s is unsupported on the embedded ledger", method)
}

func (unsupported) GetDecorations() map[string][]byte { return nil }

func (unsupported) InvokeChaincode(string, [][]byte, string) *peer.Response {
	return shim.Error(refuse("InvokeChaincode").Error())
}

func (unsupported) GetBinding() ([]byte, error) {
	return nil, refuse("GetBinding")
}

func (unsupported) SetStateValidationParameter(string, []byte) error {
	return refuse("SetStateValidationParameter")
}

func (unsupported) GetStateValidationParameter(string) ([]byte, error) {
	return nil, refuse("GetStateValidationParameter")
}

func (unsupported) CreateCompositeKey(string, []string) (string, error) {
	return "", refuse("CreateCompositeKey")
}

func (unsupported) SplitCompositeKey(string) (string, []string, error) {
	return "", nil, refuse("SplitCompositeKey")
}

func (unsupported) GetStateByPartialCompositeKey(string, []string) (shim.StateQueryIteratorInterface, error) {
	return nil, refuse("GetStateByPartialCompositeKey")
}

func (unsupported) GetStateByPartialCompositeKeyWithPagination(string, []string, int32, string) (shim.StateQueryIteratorInterface, *peer.QueryResponseMetadata, error) {
	return nil, nil, refuse("GetStateByPartialCompositeKeyWithPagination")
}

func (unsupported) GetAllStatesCompositeKeyWithPagination(int32, string) (shim.StateQueryIteratorInterface, *peer.QueryResponseMetadata, error) {
	return nil, nil, refuse("GetAllStatesCompositeKeyWithPagination")
}

func (unsupported) GetQueryResult(string) (shim.StateQueryIteratorInterface, error) {
	return nil, refuse("GetQueryResult")
}

func (unsupported) GetQueryResultWithPagination(string, int32, string) (shim.StateQueryIteratorInterface, *peer.QueryResponseMetadata, error) {
	return nil, nil, refuse("GetQueryResultWithPagination")
}

func (unsupported) GetHistoryForKey(string) (shim.HistoryQueryIteratorInterface, error) {
	return nil, refuse("GetHistoryForKey")
}

func (unsupported) GetPrivateData(string, string) ([]byte, error) {
	return nil, refuse("GetPrivateData")
}

func (unsupported) GetMultiplePrivateData(string, ...string) ([][]byte, error) {
	return nil, refuse("GetMultiplePrivateData")
}

func (unsupported) GetPrivateDataHash(string, string) ([]byte, error) {
	return nil, refuse("GetPrivateDataHash")
}

func (unsupported) PutPrivateData(string, string, []byte) error {
	return refuse("PutPrivateData")
}

func (unsupported) DelPrivateData(string, string) error {
	return refuse("DelPrivateData")
}

func (unsupported) PurgePrivateData(string, string) error {
	return refuse("PurgePrivateData")
}

func (unsupported) SetPrivateDataValidationParameter(string, string, []byte) error {
	return refuse("SetPrivateDataValidationParameter")
}

func (unsupported) GetPrivateDataValidationParameter(string, string) ([]byte, error) {
	return nil, refuse("GetPrivateDataValidationParameter")
}

func (unsupported) GetPrivateDataByRange(string, string, string) (shim.StateQueryIteratorInterface, error) {
	return nil, refuse("GetPrivateDataByRange")
}

func (unsupported) GetPrivateDataByPartialCompositeKey(string, string, []string) (shim.StateQueryIteratorInterface, error) {
	return nil, refuse("GetPrivateDataByPartialCompositeKey")
}

func (unsupported) GetPrivateDataQueryResult(string, string) (shim.StateQueryIteratorInterface, error) {
	return nil, refuse("GetPrivateDataQueryResult")
}
