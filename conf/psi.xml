<?xml version="1.0" encoding="UTF-8"?>
<!-- The profile (Cx user data) of public service identities that an S-CSCF serves for Plenum: one
     distinct, and one wildcarded. See doc/deployment-ims.md. -->
<IMSSubscription>
  <PrivateID>plenum@example.net</PrivateID>
  <ServiceProfile>
    <PublicIdentity>
      <Identity>tel:+15550100</Identity>
      <Extension>
        <IdentityType>1</IdentityType>
      </Extension>
    </PublicIdentity>
    <PublicIdentity>
      <Identity>sip:!.*!@conf.example.net</Identity>
      <Extension>
        <IdentityType>2</IdentityType>
        <WildcardedPSI>sip:!.*!@conf.example.net</WildcardedPSI>
      </Extension>
    </PublicIdentity>
    <InitialFilterCriteria>
      <Priority>0</Priority>
      <TriggerPoint>
        <ConditionTypeCNF>1</ConditionTypeCNF>
        <SPT>
          <Group>0</Group>
          <!-- Terminating, unregistered: a PSI never registers. Plenum's own calls are
               originating, and so do not come back to it. -->
          <SessionCase>2</SessionCase>
        </SPT>
      </TriggerPoint>
      <ApplicationServer>
        <ServerName>sip:conf.example.net:5060</ServerName>
        <DefaultHandling>1</DefaultHandling>
      </ApplicationServer>
    </InitialFilterCriteria>
  </ServiceProfile>
</IMSSubscription>
