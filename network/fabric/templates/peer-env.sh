# Source this file to run Fabric's peer command as an admin of {{.Peer.Org}}:
#   peer chaincode query -C {{.Channel}} -n {{.Chaincode}} -c '{"Args":["FUNCTION"]}'
# Commands that submit also need: -o "$ORDERER_ADDRESS" --tls --cafile "$ORDERER_CA"
export FABRIC_CFG_PATH={{quote .PeerDir}}
export CORE_PEER_ADDRESS={{.Peer.Address}}
export CORE_PEER_LOCALMSPID={{.Peer.Org}}
export CORE_PEER_MSPCONFIGPATH="$FABRIC_CFG_PATH/admin"
export CORE_PEER_TLS_ENABLED=true
export CORE_PEER_TLS_ROOTCERT_FILE="$FABRIC_CFG_PATH/msp/tlscacerts/ca.pem"
export ORDERER_ADDRESS={{.Orderer.Address}}
export ORDERER_CA={{quote .OrdererCA}}
command -v peer >/dev/null || export PATH="$PATH":{{quote .BinDir}}
