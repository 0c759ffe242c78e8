// SPDX-License-Identifier: MIT
// Stand-ins for Circle's TokenMessengerV2 and MessageTransmitterV2, with their calls, events and message layout.
pragma solidity ^0.8.20;

interface Usdc {
    function transferFrom(address from, address to, uint256 amount) external returns (bool);
    function burn(uint256 amount) external;
}

uint32 constant VERSION = 1;
uint32 constant BASE_DOMAIN = 6;
address constant TRANSMITTER = 0x81D40F21F12A8F0E3252Bccb954D722d4c464B64;
bytes32 constant STELLAR_MESSENGER = 0x09a3773ffd1ff361f8315d629adf17d3e4730fd00a6900715431ed4b142aded2;

function padded(address account) pure returns (bytes32) {
    return bytes32(uint256(uint160(account)));
}

contract Transmitter {
    event MessageSent(bytes message);

    // The nonce and the finality that was reached stay zero until Circle attests.
    function sendMessage(uint32 destination, bytes32 caller, uint32 minFinality, bytes calldata body) external {
        emit MessageSent(
            abi.encodePacked(
                abi.encodePacked(VERSION, BASE_DOMAIN, destination, bytes32(0), padded(msg.sender)),
                abi.encodePacked(STELLAR_MESSENGER, caller, minFinality, uint32(0), body)
            )
        );
    }
}

contract Messenger {
    event DepositForBurn(
        address indexed burnToken,
        uint256 amount,
        address indexed depositor,
        bytes32 mintRecipient,
        uint32 destinationDomain,
        bytes32 destinationTokenMessenger,
        bytes32 destinationCaller,
        uint256 maxFee,
        uint32 indexed minFinalityThreshold,
        bytes hookData
    );

    function depositForBurnWithHook(
        uint256 amount,
        uint32 destination,
        bytes32 recipient,
        address token,
        bytes32 caller,
        uint256 maxFee,
        uint32 minFinality,
        bytes calldata hook
    ) external {
        require(hook.length > 0, "no hook data");
        require(recipient != 0, "no recipient");
        require(maxFee < amount, "the fee could take it all");
        require(Usdc(token).transferFrom(msg.sender, address(this), amount));
        Usdc(token).burn(amount);
        // The two zeros are the fee and the expiry, which Circle fills in.
        bytes memory terms = abi.encode(token, recipient, amount, msg.sender, maxFee, 0, 0);
        Transmitter(TRANSMITTER).sendMessage(destination, caller, minFinality, abi.encodePacked(VERSION, terms, hook));
        emit DepositForBurn(
            token, amount, msg.sender, recipient, destination, STELLAR_MESSENGER, caller, maxFee, minFinality, hook
        );
    }
}
