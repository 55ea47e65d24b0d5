<md:EntityDescriptor xmlns:md="urn:oasis:names:tc:SAML:2.0:metadata" xmlns:ds="http://www.w3.org/2000/09/xmldsig#" xmlns:mdui="urn:oasis:names:tc:SAML:metadata:ui" entityID="@ENTITY_ID@">
  <md:SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
    <md:Extensions>
      <mdui:UIInfo>
        <mdui:DisplayName xml:lang="en">@NAME@</mdui:DisplayName>
        <mdui:Description xml:lang="en">The user office of a facility that exists only in this demo.</mdui:Description>
        <mdui:InformationURL xml:lang="en">@URL@</mdui:InformationURL>
        <mdui:PrivacyStatementURL xml:lang="en">@URL@privacy</mdui:PrivacyStatementURL>
      </mdui:UIInfo>
    </md:Extensions>
    <md:KeyDescriptor>
      <ds:KeyInfo><ds:X509Data><ds:X509Certificate>@CERTIFICATE@</ds:X509Certificate></ds:X509Data></ds:KeyInfo>
    </md:KeyDescriptor>
    <md:SingleLogoutService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="@URL@saml/slo"/>
    <md:NameIDFormat>@NAME_FORMAT@</md:NameIDFormat>
    <md:AssertionConsumerService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="@URL@saml/acs" index="0"/>
  </md:SPSSODescriptor>
</md:EntityDescriptor>
