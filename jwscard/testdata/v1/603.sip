SIP/2.0 603 Network Blocked
Via: SIP/2.0/UDP 192.0.2.1:5060;branch=z9hG4bKY246CHFH345K
From: <sip:+12025550100@example.net>;tag=LCSED2NT
To: <sip:+12025550101@example.com>;tag=9cennu3b8gv5j
Call-ID: fixture@example.com
CSeq: 1 INVITE
Reason: SIP;cause=603;text="v=analytics1;url=https://example.net/cards/AQJ-vkhxTLNauxz5dw8xPCZ4hRy073ntl8YAjt4PmTri3rJ4hF88gld8Xp0xVGow.html;email=redress@example.net;id=AQJ-vkhxTLNauxz5dw8xPCZ4hRy073ntl8YAjt4PmTri3rJ4hF88gld8Xp0xVGow";location=RLN
Content-Length: 0

