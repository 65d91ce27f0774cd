<!-- PureHDF makes its decoders by reflection, so the compiler is told of each one that the readers of HDF5 use. -->
<Directives>
    <Application>
        <Assembly Name="PureHDF">
            <Type
                Name="PureHDF.VOL.Native.NativeObjectReference1"
                Dynamic="Required All"
                MarshalStructure="Required All"
            />
            <Type Name="PureHDF.VOL.Native.NativeAttribute">
                <Method Name="ReadCoreLevel1_generic" Dynamic="Required">
                    <GenericArgument Name="System.String[], System.Private.CoreLib" />
                    <GenericArgument Name="System.String, System.Private.CoreLib" />
                </Method>
                <Method Name="ReadCoreLevel1_generic" Dynamic="Required">
                    <GenericArgument Name="PureHDF.VOL.Native.NativeObjectReference1[][], PureHDF" />
                    <GenericArgument Name="PureHDF.VOL.Native.NativeObjectReference1[], PureHDF" />
                </Method>
            </Type>
            <Type Name="PureHDF.VOL.Native.NativeDataset">
                <Method Name="ReadCoreLevel1_Generic" Dynamic="Required">
                    <GenericArgument Name="System.String, System.Private.CoreLib" />
                    <GenericArgument Name="System.String, System.Private.CoreLib" />
                </Method>
                <Method Name="ReadCoreLevel1_Generic" Dynamic="Required">
                    <GenericArgument Name="PureHDF.VOL.Native.NativeObjectReference1[], PureHDF" />
                    <GenericArgument Name="PureHDF.VOL.Native.NativeObjectReference1, PureHDF" />
                </Method>
            </Type>
            <Type Name="PureHDF.VOL.Native.DatatypeMessage">
                <Method Name="GetDecodeInfoForUnmanagedMemory" Dynamic="Required">
                    <GenericArgument Name="System.Byte, System.Private.CoreLib" />
                </Method>
                <Method Name="GetDecodeInfoForUnmanagedMemory" Dynamic="Required">
                    <GenericArgument Name="PureHDF.VOL.Native.NativeObjectReference1, PureHDF" />
                </Method>
                <Method Name="GetDecodeInfoForUnmanagedElement" Dynamic="Required">
                    <GenericArgument Name="PureHDF.VOL.Native.NativeObjectReference1, PureHDF" />
                </Method>
                <Method Name="BuildVariableLengthSequenceUnmanagedDecoder" Dynamic="Required">
                    <GenericArgument Name="PureHDF.VOL.Native.NativeObjectReference1, PureHDF" />
                </Method>
            </Type>
            <Type Name="PureHDF.ReadUtils">
                <Method Name="DecodeUnmanagedElement" Dynamic="Required">
                    <GenericArgument Name="PureHDF.VOL.Native.NativeObjectReference1, PureHDF" />
                </Method>
                <Method Name="DecodeUnmanagedArray" Dynamic="Required">
                    <GenericArgument Name="PureHDF.VOL.Native.NativeObjectReference1, PureHDF" />
                </Method>
            </Type>
        </Assembly>
        <Assembly Name="System.Private.CoreLib">
            <Type Name="System.Runtime.CompilerServices.RuntimeHelpers">
                <Method Name="IsReferenceOrContainsReferences" Dynamic="Required">
                    <GenericArgument Name="System.Byte, System.Private.CoreLib" />
                </Method>
                <Method Name="IsReferenceOrContainsReferences" Dynamic="Required">
                    <GenericArgument Name="PureHDF.VOL.Native.NativeObjectReference1, PureHDF" />
                </Method>
                <Method Name="IsReferenceOrContainsReferences" Dynamic="Required">
                    <GenericArgument Name="System.String, System.Private.CoreLib" />
                </Method>
            </Type>
        </Assembly>
    </Application>
</Directives>
